# A stream of requests with deadlines.
duration: 1s
datastores:
  lun: { drive: { model: fixed, latency: 1ms, bandwidth: 100MB/s, parallel: 1 } }
vms:
  vm: { size: 16GiB, stream: { trace: stream.spc, tolerance: 1 } }
