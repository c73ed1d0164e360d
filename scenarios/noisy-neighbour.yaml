# A database shares three disks with a neighbour that floods them every other second. Compare db's
# p99 with --set vms.noisy.workload=null, and with --set datastores.lun0.vmm.depth=4.
duration: 10s
warmup: 2s
datastores:
  lun0:
    vmm: { scheduler: sfq, depth: 32 }
    link: { bandwidth: 4Gbit/s, latency: 100us, duplex: true }
    raid: { level: 0, drives: 3, chunk: 256KiB }
    drive: cheetah-15k5
vms:
  db:
    size: 50GiB
    workload: { clients: 2, size: 8KiB, read: 70%, random: 100%, span: 20GiB, think: 5ms }
  noisy:
    size: 200GiB
    workload: { clients: 64, size: 128KiB, read: 50%, random: 100%, burst: { on: 1s, off: 1s } }
