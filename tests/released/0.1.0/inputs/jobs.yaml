# Three jobs for `admit`.
datastores:
  lun:
    vmm: { scheduler: pridyn }
    drive: { model: hdd, rpm: 7200, capacity: 100GB, seek: { average: 8ms } }
vms:
  first: &job
    size: 1GiB
    workload: { size: 512KiB, random: 0% }
    job: { data: 100MiB, deadline: 5s }
  second: { <<: *job, job: { data: 50MiB, deadline: 4s, start: 500ms } }
  hopeless: { <<: *job, job: { data: 900MiB, deadline: 1s, start: 600ms } }
