# The fields of a document, as { "vms.db.all.iops": true }, with [] for any index.
[paths | map(if type == "number" then "[]" else . end) | { (join(".")): true }] | add
