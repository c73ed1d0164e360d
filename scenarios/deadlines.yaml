# A backup must end in 6 s while an archive job shares its disk. Alone it takes 4.5 s. Compare with
# --set datastores.lun0.vmm.scheduler=cfq, and with --set vms.backup.job.deadline=2s.
datastores:
  lun0:
    vmm: { scheduler: pridyn }
    drive: sata-7200
vms:
  backup:
    size: 20GiB
    workload: &writer { clients: 1, size: 1MiB, read: 0%, random: 0% }
    job: { data: 600MiB, deadline: 6s }
  archive:
    size: 20GiB
    workload: *writer
    job: { data: 600MiB, deadline: 60s }
