# The testbed of Kraft et al. (ICPE 2011): VMware ESX 3.5, iSCSI over 1 Gbit Ethernet, and a RAID5
# of 15 SATA disks. The paper gives the queue depth, the split, the link's rate and the RAID; the
# cache, the chunk and the disks are typical of such a server, and not fitted.
duration: 30s
warmup: 5s
datastores:
  lun0:
    vmm: { scheduler: sfq, depth: 32, split: 512KiB, merge: true }
    link: { bandwidth: 1Gbit/s, latency: 200us, duplex: true }
    controller: { per_request: 50us }
    cache: { volatile: 256MiB, nonvolatile: 256MiB, warm: true }
    raid: { level: 5, drives: 15, chunk: 64KiB }
    drive: { profile: sata-7200, write_cache: false }
vms:
  vm1:
    size: 50GiB
    workload: { clients: 5, size: 32KiB, read: 50%, random: 100% }
