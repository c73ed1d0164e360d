# diskbed fit tuned the datastore lun.
duration: 3s
datastores:
  lun:
    drive:
      model: hdd
      rpm: 10000
      capacity: 70GB
      seek: {average: 5.88ms, track: 691us, full: 12.8ms}
vms:
  vm:
    size: 10GiB
    workload: {clients: 2, read: 75%}
