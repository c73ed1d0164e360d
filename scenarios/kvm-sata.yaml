# The KVM host of Jain (IISc thesis, 2015): VMs that write large files to one 7,200 rpm disk.
duration: 30s
warmup: 2s
datastores:
  lun0:
    vmm: { scheduler: sfq, depth: 1, split: 512KiB }
    link: { latency: 100us }
    drive: sata-7200
vms:
  vm1: &writer
    size: 50GiB
    workload: { clients: 4, size: 512KiB, read: 0%, random: 0% }
  vm2: *writer
  vm3: *writer
