# The IBM DS8700 of Noorshams et al. (MASCOTS 2013), under the paper's FFSB workload.
duration: 30s
warmup: 5s
datastores:
  lun0:
    vmm: { scheduler: fifo, depth: 1024, merge: false }
    link: { bandwidth: 4Gbit/s, latency: 100us, duplex: true }
    controller: { per_request: 30us, bandwidth: 250MB/s, per_write: 45us, write_bandwidth: 220MB/s }
    cache: { volatile: 50GiB, nonvolatile: 2GiB, warm: true }
    raid: { level: 5, drives: 7, chunk: 256KiB }
    drive: { profile: cheetah-15k5, capacity: 300GB, heads: 8 }
vms:
  vm1:
    size: 200GiB
    workload:
      { clients: 50, size: 16KiB, read: 100%, random: 100%, span: 80GiB, files: { size: 16MiB, requests: 256 } }
