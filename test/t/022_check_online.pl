# The check beside writers and VACUUM, on the primary and on a standby.
use strict;
use warnings;

use IPC::Run;
use Test::More;

use SketchnnNode;

my $primary = start_node('primary', allows_streaming => 1, settings => 'autovacuum = off');

$primary->safe_psql(
	'postgres', q{
	CREATE TABLE t (id serial, v real[], word text, note int) WITH (fillfactor = 80, vacuum_truncate = off);
	CREATE INDEX t_v ON t USING sketchnn (v);
	CREATE INDEX t_word ON t USING sketchnn (word) WHERE id % 4 = 0;
	CREATE UNLOGGED TABLE u (v real[]);
	CREATE INDEX u_v ON u USING sketchnn (v)});
$primary->backup('base');

my $standby = PostgreSQL::Test::Cluster->new('standby');

$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->append_conf('postgresql.conf', 'max_standby_streaming_delay = -1');
$standby->start;

sub start_psql
{
	my ($node, $script, $errors) = @_;

	return IPC::Run::start([ 'psql', '-Xq', '-d', $node->connstr('postgres'), '-c', $script ],
		'<', '/dev/null', '>', '/dev/null', '2>', $errors);
}

my $rounds = soak(25, 1000);
my $write = q{
	INSERT INTO t (v, word) SELECT ARRAY[random(), random(), random()], left(md5(random()::text), 6)
		FROM generate_series(1, 300);
	UPDATE t SET note = 1 WHERE random() < 0.1;
	DELETE FROM t WHERE random() < 0.2;
	VACUUM t;
};

# A checker goes on until it sees the writer's last row.
my $check = q{
	DO $$ BEGIN
		LOOP
			PERFORM sketchnn_check('t_v'), sketchnn_check('t_word'), sketchnn_stats('t_v');
			EXIT WHEN EXISTS (SELECT FROM t WHERE id = 0);
			COMMIT;
		END LOOP;
	END $$};
my %errors = (primary => '', standby => '');
my @checkers = map { start_psql($_, $check, \$errors{ $_->name }) } $primary, $standby;

$primary->safe_psql('postgres', $write x $rounds . 'INSERT INTO t (id) VALUES (0)');
$_->finish for @checkers;
is($errors{$_}, '', "no false alarm on the $_") for sort keys %errors;

sub errors_of { my ($node, $sql) = @_; return ($node->psql('postgres', $sql))[2]; }

is($standby->safe_psql('postgres', q{SET sketchnn.recall = 1; SELECT recall FROM sketchnn_evaluate('t_v')}),
	1, 'a standby evaluates');
like(errors_of($standby, q{SELECT sketchnn_calibrate('t_v')}), qr/cannot execute sketchnn_calibrate\(\) during recovery/,
	'a standby does not calibrate');
like(errors_of($standby, q{SELECT sketchnn_check('u_v')}), qr/unlogged index "u_v" during recovery/,
	'a standby has no unlogged index');

my $other = $primary->connstr('postgres');
like(
	errors_of(
		$primary, qq{
		CREATE TEMP TABLE mine AS SELECT v FROM t;
		CREATE INDEX mine_v ON mine USING sketchnn (v);
		SELECT sketchnn_check('mine_v');
		\\! psql -X "$other" -c "SELECT sketchnn_check(oid) FROM pg_class WHERE relname = 'mine_v'"}),
	qr/^ERROR:  cannot access temporary index "mine_v" of another session$/,
	'only its own session checks a temporary index');

done_testing();
