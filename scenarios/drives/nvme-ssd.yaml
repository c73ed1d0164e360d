# Intel SSD DC P4500, 2 TB, PCIe 3.0 x4. Lenovo's product guide states 3.2 GB/s read and 1.05 GB/s
# written, 490,000 random reads and 38,000 sustained random writes a second, and latencies of 85 us
# and 20 us. The keys are set to give those; the guide does not describe the flash.
model: ssd
capacity: 2TB
spare: 8%
channels: 12
dies: 8
read: 55us
program: 1.45ms
bandwidth: 3.2GB/s
overhead: 2.04us
latency: 16.7us
buffer: 32MiB
power_safe: true
