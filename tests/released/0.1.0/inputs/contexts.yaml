# A place for each scenario key: every drive model, and every form of workload.
datastores:
  fixed: { drive: { model: fixed }, raid: { drives: 4 } }
  hdd: { drive: { model: hdd, rpm: 7200, capacity: 1TB, seek: { average: 8ms } } }
  ssd: { drive: { model: ssd } }
vms:
  synthetic: &vm
    { datastore: fixed, size: 1GiB, workload: { files: { size: 1MiB }, burst: { on: 1s, off: 1s } } }
  plain: { <<: *vm, workload: { clients: 1 }, job: { data: 1MiB, deadline: 1s } }
  trace: { <<: *vm, workload: { trace: trace.csv } }
  fio: { <<: *vm, workload: { fio: trace.csv } }
  ffsb: { <<: *vm, workload: { ffsb: trace.csv } }
  postmark: { <<: *vm, workload: { postmark: trace.csv } }
