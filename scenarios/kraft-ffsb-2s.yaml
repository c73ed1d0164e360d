# FFSB-2_S of Kraft et al. (ICPE 2011, Table 2) in three VMs, on the testbed of esx-iscsi.
duration: 30s
warmup: 5s
datastores:
  lun0:
    vmm: { scheduler: sfq, depth: 32, split: 512KiB, merge: true }
    link: { bandwidth: 1Gbit/s, latency: 200us, duplex: true }
    controller: { per_request: 50us }
    cache: { volatile: 256MiB, nonvolatile: 256MiB, warm: true }
    raid: { level: 5, drives: 15, chunk: 64KiB }
    drive: { profile: sata-7200, write_cache: false }
vms:
  vm1: &vm
    size: 50GiB
    workload: { ffsb: jobs/kraft-ffsb-2s.ffsb }
  vm2: *vm
  vm3: *vm
