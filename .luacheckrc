std = 'lua51'
read_globals = { 'ARGV', 'KEYS', 'bit', 'cjson', 'cmsgpack', 'redis', 'struct' }
-- Redis's sandbox leaves these out.
not_globals = { 'debug', 'dofile', 'io', 'loadfile', 'module', 'os', 'package', 'print', 'require' }
max_line_length = 120
-- Includes share one scope, so a function's own names may shadow those of a library it knows nothing about.
ignore = { '431', '432', '433' }
