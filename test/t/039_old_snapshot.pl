# Under old_snapshot_threshold, a scan fails rather than miss rows that VACUUM has taken early.
use strict;
use warnings;

use SketchnnNode;
use Test::More;

my $node = start_node('old_snapshot');

plan skip_all => 'PostgreSQL 17 removed the setting'
  if $node->safe_psql('postgres', 'SHOW server_version_num') >= 170000;

$node->append_conf('postgresql.conf', "old_snapshot_threshold = 0\nautovacuum = off");
$node->restart;

# The nearest row has a table page to itself, so only the index can notice that it has gone.
$node->safe_psql(
	'postgres', q{
	CREATE TABLE items (id int, v real[], padding text) WITH (fillfactor = 10);
	INSERT INTO items SELECT i, ARRAY[i], repeat('x', 800) FROM generate_series(1, 20) i;
	CREATE INDEX ON items USING sketchnn (v);
	VACUUM items});

my $other = "\\! psql -Xq -d \"" . $node->connstr('postgres') . '"';
my (undef, $rows, $errors) = $node->psql(
	'postgres', qq{
	SET enable_seqscan = off;
	BEGIN ISOLATION LEVEL REPEATABLE READ;
	SELECT id FROM items ORDER BY v <-> '{0}' LIMIT 1;
	SELECT FROM pg_sleep(6);
	$other -c 'DELETE FROM items WHERE id = 1' -c 'VACUUM (INDEX_CLEANUP on) items'
	SELECT id FROM items ORDER BY v <-> '{0}' LIMIT 1});

is($rows, '1', 'no other row is given as the nearest');
like($errors, qr/snapshot too old/, 'the scan says why');

done_testing();
