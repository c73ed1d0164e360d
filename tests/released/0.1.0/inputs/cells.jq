# The figures in the tables of an HTML page, as { "12.5": true }.
[inputs | scan("<td[^>]*>([0-9][0-9.,]*)<") | { (.[0]): true }] | add
