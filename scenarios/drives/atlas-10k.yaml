# Quantum Atlas 10K, 9.1 GB. The mechanical figures are those of DiskSim 4.0's validation set
# (CMU Parallel Data Lab). Those from `overhead` on come from `diskbed fit` on the first half of the
# set's trace, and include the SCSI bus that it was taken on.
model: hdd
rpm: 10025
capacity: 9184760832B
cylinders: 10042
heads: 6
sectors_per_track: [334, 229]
seek: { track: 1.25ms, average: 5.6ms, full: 10.83ms }
buffer: 1914880B
segments: 10
write_cache: true
overhead: 190us
write_overhead: 67us
bandwidth: 5MB/s
whole_track: true
