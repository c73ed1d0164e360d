# A desktop SATA disk of about 2010, with two platters of 500 GB. The outer transfer rate is that
# which Seagate states for the Barracuda XT, whose platters are of that size, and the average seek
# that of its Barracuda 7200.7. The other figures are typical of the class, and not measured.
model: hdd
rpm: 7200
capacity: 1000204886016B
heads: 4
transfer_rate: 138MB/s
seek: { track: 1ms, average: 8.5ms, full: 17ms, write_settle: 1ms }
overhead: 100us
buffer: 32MiB
segments: 32
write_cache: true
