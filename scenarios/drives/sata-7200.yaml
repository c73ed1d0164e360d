# A desktop SATA disk of 2010 to 2012: 1 TB, 7,200 rpm, about 125 MB/s at the outer edge.
model: hdd
rpm: 7200
capacity: 1000204886016B
heads: 4
sectors_per_track: [2200, 1100]
seek: { track: 1ms, average: 8.5ms, full: 17ms, write_settle: 1ms }
overhead: 100us
buffer: 32MiB
segments: 32
write_cache: true
