# HP C2490A, 2.1 GB. The mechanical figures are those of DiskSim 4.0's validation set
# (CMU Parallel Data Lab). Those from `overhead` on come from `diskbed fit` on the first half of the
# set's trace, and include the SCSI bus that it was taken on.
model: hdd
rpm: 6398
capacity: 2132619264B
cylinders: 2629
heads: 18
sectors_per_track: [108, 68]
seek: { track: 1.26ms, average: 9.19ms, full: 17.38ms }
buffer: 131072B
segments: 1
write_cache: false
overhead: 1.39ms
write_overhead: 745us
access_overhead: 727us
bandwidth: 3.22MB/s
