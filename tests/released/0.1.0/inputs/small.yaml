# For the mounts.
duration: 200ms
datastores:
  lun: { drive: { model: fixed, latency: 1ms } }
vms:
  vm: { size: 16MiB, workload: { read: 50% } }
