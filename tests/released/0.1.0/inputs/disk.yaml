# One hard disk: for the sweep, the trace, the fit and the predictions.
duration: 3s
datastores:
  lun: { drive: { model: hdd, rpm: 10000, capacity: 70GB, seek: { average: 5ms } } }
vms:
  vm: { size: 10GiB, workload: { clients: 2, read: 75% } }
