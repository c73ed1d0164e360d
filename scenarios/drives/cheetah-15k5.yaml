# Seagate Cheetah 15K.5, 147 GB. The figures are those of DiskSim 4.0's validation set
# (CMU Parallel Data Lab).
model: hdd
rpm: 15020
capacity: 146815737344B
cylinders: 72170
heads: 4
sectors_per_track: [1200, 720]
seek: { track: 0.55ms, average: 3.79ms, full: 6.91ms }
buffer: 19200KiB
segments: 32
write_cache: false
