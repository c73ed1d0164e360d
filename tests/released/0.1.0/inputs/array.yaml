# Every stage, and the actions and VM keys that add fields to a result.
duration: 2s
interval: 500ms
datastores:
  raid:
    vmm: { scheduler: pridyn }
    link: { latency: 200us, bandwidth: 1Gbit/s }
    controller: { per_request: 20us }
    cache: { volatile: 16MiB, nonvolatile: 4MiB }
    raid: { level: 6, drives: 4 }
    drive: { model: hdd, rpm: 7200, capacity: 100GB, seek: { average: 8ms } }
  flash: { drive: { model: ssd, capacity: 4GiB } }
vms:
  db: { datastore: raid, size: 1GiB, workload: { clients: 4, read: 70% }, job: { data: 512KiB, deadline: 2s } }
  log: { datastore: flash, size: 1GiB, limit: { iops: 200 }, workload: { size: 64KiB, read: 0%, random: 0% } }
events:
  - { at: 500ms, do: fail raid 1 }
  - { at: 600ms, do: rebuild raid bandwidth=1MB/s }
  - { at: 700ms, do: fail raid 2 }
  - { at: 800ms, do: slow raid 0 2 }
  - { at: 900ms, do: rebuild raid 3 } # refused, since that drive has not failed
  - { at: 1s, do: migrate log raid bandwidth=1MB/s }
  - { at: 1900ms, do: stall log 1s }
