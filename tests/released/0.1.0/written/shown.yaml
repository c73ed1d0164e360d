duration: 2s
interval: 500ms
datastores:
  raid:
    vmm:
      scheduler: pridyn
      depth: 32
      split: 512KiB
      merge: true
      request_cost: 64KiB
      slice: 100ms
      slice_idle: 8ms
      interval: 3s
    link: {latency: 200us, bandwidth: 1Gbit/s, duplex: false}
    controller: {per_request: 20us, parallel: 1, affinity: false}
    cache:
      volatile: 16MiB
      nonvolatile: 4MiB
      line: 64KiB
      latency: 50us
      prefetch: true
      prefetch_max: 4MiB
      destage_low: 50%
      destage_high: 80%
      destage_depth: 4
      destage_idle: 1s
      warm: false
    raid: {level: 6, drives: 4, chunk: 256KiB}
    drive:
      model: hdd
      rpm: 7200
      capacity: 100GB
      seek: {average: 8ms}
      heads: 4
      zones: 16
      bandwidth: 300MB/s
      overlap: true
      buffer: 8MiB
      read_ahead: true
      whole_track: false
      write_cache: false
      order: positioning
      queue_depth: 32
      ageing: 0.02
  flash:
    drive:
      model: ssd
      capacity: 4GiB
      spare: 12%
      condition: filled
      channels: 8
      dies: 4
      page: 16KiB
      pages_per_block: 512
      read: 70us
      program: 700us
      erase: 3.5ms
      channel_bandwidth: 400MB/s
      bandwidth: 550MB/s
      overhead: 10us
      latency: 20us
      buffer: 16MiB
      power_safe: false
    vmm:
      scheduler: sfq
      depth: 32
      split: 512KiB
      merge: true
      request_cost: 64KiB
      slice: 100ms
      slice_idle: 8ms
      interval: 3s
vms:
  db:
    datastore: raid
    size: 1GiB
    workload: {clients: 4, read: 70%, size: 4KiB, random: 100%, streams: 1}
    job: {data: 512KiB, deadline: 2s, resident: false}
    weight: 1
    priority: best-effort
  log:
    datastore: flash
    size: 1GiB
    limit: {iops: 200}
    workload: {size: 64KiB, read: 0%, random: 0%, clients: 1, streams: 1}
    weight: 1
    priority: best-effort
events:
- {at: 500ms, do: fail raid 1}
- {at: 600ms, do: rebuild raid bandwidth=1MB/s}
- {at: 700ms, do: fail raid 2}
- {at: 800ms, do: slow raid 0 2}
- {at: 900ms, do: rebuild raid 3}
- {at: 1s, do: migrate log raid bandwidth=1MB/s}
- {at: 1900ms, do: stall log 1s}
seed: 1
warmup: 0s
time_scale: 1
compensate: true
