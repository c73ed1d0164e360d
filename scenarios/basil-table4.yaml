# Eight VMs on one datastore beside two new ones (BASIL's table 4). The datastores are clariion's,
# with a write cache small enough to fill within the warm-up.
duration: 10s
warmup: 1s
datastores:
  lun3: &lun
    vmm: { depth: 64 }
    link: { bandwidth: 4Gbit/s, latency: 100us, duplex: true }
    controller: { per_request: 30us }
    cache: { volatile: 256MiB, nonvolatile: 1MiB, line: 8KiB }
    raid: { level: 0, drives: 3, chunk: 64KiB }
    drive: { profile: cheetah-15k5, queue_depth: 1, access_overhead: 1.6ms }
  lun6:
    <<: *lun
    raid: { level: 0, drives: 6, chunk: 64KiB }
  lun9:
    <<: *lun
    raid: { level: 0, drives: 9, chunk: 64KiB }
vms:
  exchange1:
    size: 10GiB
    datastore: lun6
    workload: { clients: 8, size: 4KiB, read: 67% }
  exchange2:
    size: 10GiB
    datastore: lun6
    workload: { clients: 8, size: 4KiB, read: 67% }
  webserver1:
    size: 10GiB
    datastore: lun6
    workload: { clients: 2, size: 4KiB, read: 95%, random: 75% }
  webserver2:
    size: 10GiB
    datastore: lun6
    workload: { clients: 2, size: 4KiB, read: 95%, random: 75% }
  workstation1:
    size: 10GiB
    datastore: lun6
    workload: { clients: 7, size: 8KiB, read: 80%, random: 80% }
  workstation2:
    size: 10GiB
    datastore: lun6
    workload: { clients: 8, size: 8KiB, read: 80%, random: 80% }
  oltp1:
    size: 10GiB
    datastore: lun6
    workload: { clients: 8, size: 8KiB, read: 70% }
  oltp2:
    size: 10GiB
    datastore: lun6
    workload: { clients: 8, size: 8KiB, read: 70% }
