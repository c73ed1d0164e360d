# Seagate Barracuda, 2.1 GB. The mechanical figures are those of DiskSim 4.0's validation set
# (CMU Parallel Data Lab). Those from `overhead` on come from `diskbed fit` on the first half of the
# set's trace, and include the SCSI bus that it was taken on.
model: hdd
rpm: 7200
capacity: 2104320000B
cylinders: 5172
heads: 5
sectors_per_track: [186, 119]
seek: { track: 1.94ms, average: 9.33ms, full: 16.68ms }
buffer: 431616B
segments: 3
write_cache: true
overhead: 403us
write_overhead: 592us
bandwidth: 4.57MB/s
