# The KVM host of Jain (IISc thesis, 2015): VMs that write large files to one 7,200 rpm disk of 1 TB
# with a 16 MB buffer. The thesis measured 90 MB/s without a hypervisor, 60 MB/s from one VM and
# 40 MB/s from three together. The transfer rate stands for the first figure and the link for the
# second; the third comes from seeks between the VMs' disks, since this disk keeps the host's order.
duration: 30s
warmup: 2s
datastores:
  lun0:
    vmm: { scheduler: sfq, depth: 1, split: 512KiB }
    link: { bandwidth: 80MB/s, latency: 400us }
    drive: { profile: sata-7200, transfer_rate: 100MB/s, buffer: 16MiB, plan_ahead: 32 }
vms:
  vm1: &writer
    size: 20GiB
    workload: { clients: 4, size: 512KiB, read: 0%, random: 0% }
  vm2: *writer
  vm3: *writer
