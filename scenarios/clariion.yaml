# The EMC CLARiiON of Gulati et al. (BASIL, FAST 2010): datastores of 3, 6 and 9 disks, each under
# one of the paper's Iometer workloads. The paper names neither the disks nor the RAID level. The
# disks' queue and overhead are set to meet its slopes; `diskbed validate testbeds` checks them.
duration: 30s
warmup: 5s
datastores:
  lun3: &lun
    vmm: { depth: 64 }
    link: { bandwidth: 4Gbit/s, latency: 100us, duplex: true }
    controller: { per_request: 30us }
    cache: { volatile: 256MiB, nonvolatile: 256MiB, line: 8KiB, warm: true }
    raid: { level: 0, drives: 3, chunk: 64KiB }
    drive: { profile: cheetah-15k5, queue_depth: 1, access_overhead: 1.6ms }
  lun6:
    <<: *lun
    raid: { level: 0, drives: 6, chunk: 64KiB }
  lun9:
    <<: *lun
    raid: { level: 0, drives: 9, chunk: 64KiB }
vms:
  oltp:
    size: 10GiB
    datastore: lun3
    workload: { clients: 16, size: 8KiB, read: 70%, random: 100% }
  exchange:
    size: 10GiB
    datastore: lun6
    workload: { clients: 6, size: 4KiB, read: 67%, random: 100% }
  webserver:
    size: 10GiB
    datastore: lun9
    workload: { clients: 1, size: 4KiB, read: 95%, random: 75% }
