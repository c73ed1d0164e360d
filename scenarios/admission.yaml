# Seven jobs ask `diskbed admit` for a place on two disks. Run it twice with the same --database:
# the first run has to try each disk before it can foresee anything.
datastores:
  lun0: { vmm: { scheduler: pridyn }, drive: sata-7200 }
  lun1: { vmm: { scheduler: pridyn }, drive: sata-7200 }
vms:
  ingest: &job
    size: 20GiB
    datastore: lun0 # where `simulate` and `run` put it; `admit` chooses
    workload: { clients: 4, size: 512KiB, read: 0%, random: 0% }
    job: { data: 500MiB, deadline: 5s }
  export: { <<: *job, job: { data: 500MiB, deadline: 5s, start: 500ms } }
  archive: { <<: *job, job: { data: 300MiB, deadline: 30s, start: 1s } }
  rush: { <<: *job, job: { data: 400MiB, deadline: 2s, start: 1500ms } }
  report: { <<: *job, job: { data: 300MiB, deadline: 6s, start: 2s } }
  index: { <<: *job, job: { data: 300MiB, deadline: 7s, start: 2500ms } }
  logs: { <<: *job, job: { data: 100MiB, deadline: 2s, start: 8s } }
