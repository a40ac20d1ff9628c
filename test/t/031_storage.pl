# Indexes whose files are unlogged, temporary, replaced, rolled back, zeroed or unable to grow.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnNode;
use SketchnnRows;
use Test::More;

# The limit on file sizes below must leave room for a WAL segment.
my $node = start_node(
	'storage',
	extra => ['--wal-segsize=1'],
	settings => "wal_level = minimal\nmax_wal_senders = 0\nwal_skip_threshold = 0\n"
	  . "allow_in_place_tablespaces = on\nautovacuum = off\n");

create_row_functions($node);

sub crash
{
	$node->stop('immediate');
	$node->start;
	return;
}

# Runs statements in one session, whose cache so sees them all, then verifies the table "t".
sub stays_sound
{
	my ($name, $script) = @_;
	my (undef, undef, $errors) = $node->psql(
		'postgres', qq{
		SET client_min_messages = warning;
		$script;
		SELECT sketchnn_check('t_v'), verify_scan('t', 'v <-> vector_of(0)')});

	return is($errors, '', $name);
}

sub insert { return "INSERT INTO t SELECT * FROM new_items($_[0], $_[1])" }
sub create
{
	my ($kind, $tail) = map { $_ // '' } @_[ 0, 1 ];

	return "DROP TABLE IF EXISTS t; CREATE $kind TABLE t (id int, v real[], w text) $tail;
		CREATE INDEX t_v ON t USING sketchnn (v)";
}

create_items($node, 1500, 'UNLOGGED');
$node->safe_psql(
	'postgres', q{
	SELECT sketchnn_train('stored', 'items', 'v', width => 4);
	CREATE INDEX items_stored ON items USING sketchnn (v) WITH (pivots = 'stored')});
$node->restart;
is(verify_items($node), '', 'unlogged indexes outlive a clean restart');
crash();
is($node->safe_psql('postgres', 'SELECT count(*) FROM items') . verify_items($node),
	'0', 'unlogged indexes are empty after a crash');
$node->safe_psql('postgres',
	"INSERT INTO items SELECT * FROM new_items(1, 1500); SELECT sketchnn_check('items_stored')");
is(verify_items($node), '', 'and take rows again');
$node->safe_psql('postgres', 'ALTER TABLE items SET LOGGED');
crash();
is($node->safe_psql('postgres', 'SELECT count(*) FROM items') . verify_items($node),
	'1500', 'once logged, they keep their rows');

$node->safe_psql('postgres', join ';', 'BEGIN', create(), insert(1, 1500), 'COMMIT',
	insert(1501, 2500));
crash();
stays_sound('rows inserted without WAL outlive a crash', 'SELECT');

stays_sound('a temporary index, larger than temp_buffers',
	join ';', 'SET temp_buffers = 100', 'SET sketchnn.search_threads = 2', create('TEMP'),
	insert(1, 20000), 'DELETE FROM t WHERE id % 2 = 0', 'VACUUM t', insert(20001, 21000));
stays_sound(
	'a temporary index that each commit empties',
	join ';', create('TEMP', 'ON COMMIT DELETE ROWS'),
	insert(1, 1500), 'BEGIN', insert(2001, 3000));

$node->safe_psql('postgres', "CREATE TABLESPACE elsewhere LOCATION ''");
foreach my $replace (
	'TRUNCATE t',
	'REINDEX INDEX t_v',
	'ALTER TABLE t SET UNLOGGED',
	'ALTER INDEX t_v SET TABLESPACE elsewhere')
{
	stays_sound("$replace, then $_", join ';', create(), insert(1, 900), 'BEGIN', $replace,
		insert(1001, 3000), $_, insert(3001, 4000))
	  foreach qw(ROLLBACK COMMIT);
}
stays_sound('TRUNCATE of a file that is new in its transaction',
	join ';', 'BEGIN', create(), insert(1, 1500), 'TRUNCATE t', insert(2001, 3000), 'SAVEPOINT s',
	'TRUNCATE t', insert(1, 1500), 'ROLLBACK TO s', insert(3001, 4000), 'COMMIT');

# Rows, nodes and blobs this long all span pages.
$node->safe_psql(
	'postgres', q{
	CREATE TABLE long (id int, v real[]);
	CREATE INDEX long_v ON long USING sketchnn (v);
	INSERT INTO long SELECT id, vector_of(id, 10000) FROM generate_series(1, 50) id;
	DELETE FROM long WHERE id % 2 = 0;
	VACUUM long;
	INSERT INTO long SELECT id, vector_of(id, 10000) FROM generate_series(51, 80) id});
crash();
is( ($node->psql(
			'postgres', "SELECT sketchnn_check('long_v'), verify_scan('long', 'v <-> vector_of(0, 10000)')"))[2],
	'', 'items in fragments outlive splits, VACUUM and a crash');

# The last page is the only leaf.  Zeroed, it looks like room for the row whose entry belongs in it.
my $file = $node->data_dir . '/'
  . $node->safe_psql('postgres',
	join ';', create(), insert(1, 10), 'REINDEX INDEX t_v', "SELECT pg_relation_filepath('t_v')");
my $size = -s $file;

$node->stop;
truncate $file, $_ or die "cannot resize $file: $!" foreach $size - 8192, $size;
$node->start;
like(
	($node->psql('postgres', insert(12, 12), timeout => $PostgreSQL::Test::Utils::timeout_default))[2],
	qr/index "t_v" is corrupted at page/, 'an insert reports a zeroed leaf');

SKIP:
{
	skip 'a full disk is not tried: prlimit is not installed', 3
	  unless grep { -x "$_/prlimit" } split /:/, $ENV{PATH};

	# The index is the only large file, so it alone meets the limit.
	$node->safe_psql(
		'postgres', q{
		CREATE TABLE numbers AS SELECT generate_series(1, 2000) AS id;
		CREATE INDEX numbers_v ON numbers USING sketchnn (vector_of(id, 512))});

	my $session = $node->background_psql('postgres', on_error_stop => 0);
	my $pid = $session->query_safe('SELECT pg_backend_pid()');
	my $rounds = soak(24, 300);
	my $failures = 0;

	# Each round allows half a page more, so that every extension fails, whole and in part.
	my $limit = $session->query_safe("SELECT pg_relation_size('numbers_v')");
	foreach my $round (1 .. $rounds)
	{
		$limit += 4096;
		system_or_bail('prlimit', "--pid=$pid", "--fsize=$limit:");
		$session->query(
			"DO \$\$ BEGIN FOR id IN ${round}0000 .. ${round}9999 LOOP
				INSERT INTO numbers VALUES (id); COMMIT; END LOOP; END \$\$");
		$failures++ if $session->{stderr} =~ /ERROR:  could not extend file/;
		$session->{stderr} = '';
	}
	is($failures, $rounds, 'inserts fail while the index cannot grow');

	my $verify = "SELECT sketchnn_check('numbers_v'),
		verify_scan('numbers', 'vector_of(id, 512) <-> vector_of(0, 512)')";

	system_or_bail('prlimit', "--pid=$pid", '--fsize=unlimited:');
	$session->query("INSERT INTO numbers SELECT generate_series(-500, -1); $verify");
	is($session->{stderr}, '', 'the same session goes on once there is room');
	$session->quit;
	crash();
	is(($node->psql('postgres', $verify))[2], '', 'and the index is sound after a crash');
}

done_testing();
