# Three VMs contend for a cached RAID5: a database, a web server and a backup that scans its disk.
seed: 1
duration: 10s
warmup: 2s
datastores:
  lun0:
    vmm: { scheduler: sfq, depth: 32 }
    link: { bandwidth: 1Gbit/s, latency: 100us, duplex: true }
    controller: { per_request: 30us, bandwidth: 800MB/s }
    cache: { volatile: 4GiB, nonvolatile: 256MiB, prefetch: true, warm: true }
    raid: { level: 5, drives: 7, chunk: 256KiB }
    drive: cheetah-15k5
vms:
  db:
    size: 50GiB
    weight: 2
    workload: { clients: 32, size: 8KiB, read: 70%, random: 100%, span: 10GiB }
  web:
    size: 20GiB
    workload: { clients: 32, size: 4KiB, read: 95%, random: 75%, span: 4GiB }
  backup:
    size: 100GiB
    workload: { clients: 8, size: 64KiB, read: 100%, random: 0% }
