# One hard disk, and one VM that reads it at random.
datastores:
  lun0:
    drive: cheetah-15k5
vms:
  vm:
    size: 100GiB
    workload: { clients: 1, size: 4KiB, read: 100%, random: 100% }
