# Seagate Cheetah 9LP, 9.1 GB. The mechanical figures are those of DiskSim 4.0's validation set
# (CMU Parallel Data Lab). Those from `overhead` on come from `diskbed fit` on the first half of the
# set's trace, and include the SCSI bus that it was taken on.
model: hdd
rpm: 10045
capacity: 9105018880B
cylinders: 6962
heads: 12
sectors_per_track: [254, 167]
seek: { track: 0.83ms, average: 5.47ms, full: 10.63ms }
buffer: 861696B
segments: 3
write_cache: true
overhead: 150us
write_overhead: 483us
bandwidth: 4.81MB/s
