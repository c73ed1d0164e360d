# The IBM DS8700 of Noorshams et al. (MASCOTS 2013), under the paper's FFSB workload.
# The paper gives the sizes of the caches and of the RAID. The link, the controller and the drives'
# queue are set to meet the ends of its latency ranges; `diskbed validate testbeds` checks them.
duration: 30s
warmup: 5s
datastores:
  lun0:
    vmm: { scheduler: fifo, depth: 1024, merge: false }
    link: { bandwidth: 4Gbit/s, latency: 160us, duplex: true }
    controller:
      parallel: 8
      affinity: true
      per_request: 105us
      bandwidth: 55MB/s
      per_write: 250us
      write_bandwidth: 52MB/s
    cache: { volatile: 50GiB, nonvolatile: 2GiB, warm: true }
    raid: { level: 5, drives: 7, chunk: 256KiB }
    drive: { profile: cheetah-15k5, bandwidth: 2Gbit/s, queue_depth: 1 }
vms:
  vm1:
    size: 200GiB
    workload:
      clients: 50
      size: 16KiB
      read: 100%
      random: 100%
      span: 80GiB
      files: { size: 16MiB, requests: 256 }
