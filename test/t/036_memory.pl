# Indexes far larger than the memory that they are given.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnFiles;
use SketchnnNode;
use SketchnnRows;
use Test::More;

my $rows = soak(50000, 400000);
my $node = start_node('memory',
	settings => "shared_buffers = 256kB\nwork_mem = 64kB\nmaintenance_work_mem = 1MB\n"
	  . "max_parallel_maintenance_workers = 1\nautovacuum = off\nenable_seqscan = off\n");

# The most private memory that a session has had, in kB: shared_buffers is too small to count.
my $peak = q{substring(pg_read_file('/proc/self/status') FROM 'VmHWM:\s*(\d+)')::int};

create_row_functions($node);
$node->safe_psql(
	'postgres', qq{
	CREATE TABLE items AS
	SELECT id, (SELECT string_agg(sha512(int4send(id * 8 + i)), '') FROM generate_series(1, 8) i) AS v
	FROM generate_series(1, $rows) id});

my $growth = $node->safe_psql(
	'postgres', qq{
	SELECT $peak AS before \\gset
	CREATE INDEX items_v ON items USING sketchnn (v);
	SELECT $peak - :before});
my $size = $node->safe_psql('postgres', "SELECT pg_relation_size('items_v') / 1024");

cmp_ok($size, '>', 100 * 256, "the index, of $size kB, is over 100 times shared_buffers");
cmp_ok($growth, '<', soak(24, 40) * 1024, "its build in 1MB takes $growth kB in all");

sub is_sound
{
	my ($name, $index, $scan) = @_;

	return is(
		($node->psql(
				'postgres',
				"SET client_min_messages = warning; SELECT sketchnn_check('$index'), verify_scan($scan)"))[2],
		'', $name);
}

is_sound('it is sound', 'items_v', q{'items', $$v <-> repeat('x', 512)::bytea$$});
is( $node->safe_psql(
		'postgres', qq{
		SET sketchnn.search_threads = $_;
		SELECT count(*) FROM (SELECT * FROM items LIMIT 10) query
		WHERE id = (SELECT id FROM items ORDER BY v <-> query.v LIMIT 1)}),
	10, "rows find themselves with $_ threads") foreach 1, 4;

# Once reads are slow, a search asks for pages ahead, those of TOAST too.
$node->safe_psql(
	'postgres', q{
	CREATE TABLE toasted (id int, v bytea);
	ALTER TABLE toasted ALTER v SET STORAGE external;
	INSERT INTO toasted SELECT id, CASE WHEN id % 50 > 0 THEN v || v || v || v || v END FROM items LIMIT 3000;
	CREATE INDEX ON toasted USING sketchnn (v) WITH (bits = 0);
	CREATE INDEX ON toasted USING sketchnn (substr(v, 2));
	DELETE FROM toasted WHERE id % 7 = 0;
	CHECKPOINT});
foreach my $value ('%sv', 'substr(%sv, 2)')
{
	my $search = sprintf(
		"SELECT ARRAY(SELECT id FROM toasted ORDER BY $value <-> $value LIMIT 10) FROM toasted q WHERE id < 40",
		'', 'q.');
	my $warm = $node->safe_psql('postgres', $search);

	drop_from_kernel_cache($node);
	is($node->safe_psql('postgres', $search), $warm, "the disk gives the same answers by $value");
}

# More dead rows than VACUUM holds at once, with some that span pages.
$node->safe_psql(
	'postgres', q{
	CREATE TABLE words AS SELECT id, word_of(id) AS w FROM generate_series(1, 40000) id;
	CREATE INDEX words_w ON words USING sketchnn (w);
	DELETE FROM words WHERE id % 20 > 0;
	VACUUM words;
	INSERT INTO words SELECT id, word_of(id) FROM generate_series(50001, 52000) id});
is_sound('VACUUM works in batches', 'words_w', q{'words', $$w <~~> 'abc'$$});

done_testing();
