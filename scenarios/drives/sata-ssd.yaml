# Intel SSD D3-S4610 on SATA. `diskbed fit` gave the four times from Louwrentius's fio results
# (fio-plot), at depths 1, 4 and 32, so they include that host's adapter. The results say nothing of
# the capacity or the flash, which are the model's defaults but for a server drive's spare share.
model: ssd
capacity: 960GB
spare: 28%
read: 39.8us
overhead: 21us
latency: 50.1us
coalesce: 112us
power_safe: true
