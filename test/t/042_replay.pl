# Recovery ends after each kind of WAL record, as a crash there would have it.
use strict;
use warnings;

use File::Path 'rmtree';
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use SketchnnFiles;
use SketchnnNode;
use SketchnnRows;
use Test::More;

my $primary = start_node(
	'primary',
	allows_streaming => 1,
	extra => ['--wal-segsize=1'],
	settings => "wal_consistency_checking = generic\nwal_keep_size = 2GB\nmax_wal_size = 2GB\n"
	  . "shared_buffers = 16MB\nautovacuum = off\n");
my %columns = (t_v => 'v', soak(0, 1) ? (t_w => 'w') : ());

create_row_functions($primary);
$primary->safe_psql(
	'postgres', join '',
	'CREATE TABLE t (id int, v real[], w text) WITH (vacuum_truncate = off);',
	map { "CREATE INDEX $_ ON t USING sketchnn (" . small_balls($columns{$_}) . ');' } keys %columns);
$primary->stop;
$primary->backup_fs_cold('empty');
$primary->start;

# Row 997 has a word that is longer than a page.
sub grow { return "DO \$\$ BEGIN FOR id IN $_[0] .. $_[1] LOOP INSERT INTO t SELECT * FROM new_items(id, id); COMMIT; END LOOP; END \$\$" }

my @history = (
	[ growing => grow(751, 1000) ],
	[ shrinking => 'DELETE FROM t WHERE id % 25 <> 2; VACUUM t' ],
	[ growing => grow(1, 100) ]);
my $shape = q{SELECT depth, leaves FROM sketchnn_stats('t_v')};
my (@records, @shapes);

foreach my $step (@history)
{
	my ($phase, $sql) = @$step;
	my $start = $primary->lsn('insert');

	$primary->safe_psql('postgres', "$sql; SELECT pg_logical_emit_message(true, 'flush', '')");
	push @shapes, [ split /\|/, $primary->safe_psql('postgres', $shape) ];

	my ($dump) = run_command(
		[ 'pg_waldump', '--rmgr=Generic', '--path', $primary->data_dir . '/pg_wal', "--start=$start", '--end', $primary->lsn('flush') ]);

	push @records, map { { phase => $phase, lsn => /lsn: (\S+),/, file => /rel \d+\/\d+\/(\d+)/, blocks => [/blk (\d+)/g] } } split /\n/, $dump;
}
ok($shapes[0][0] >= 2 && $shapes[1][0] < $shapes[0][0] && $shapes[2][1] > $shapes[1][1],
	'the index gains levels, loses some, and grows again');

my %paths = relation_paths($primary);

$primary->stop;

# A page keeps its kind, so the kinds of its pages and of the last record's tell what a record does.
my %files = map { ($paths{$_} =~ /(\d+)$/ => { name => $_, bytes => read_bytes($paths{$_}), last => 'nothing' }) } keys %columns;
my %ends;

foreach my $record (@records)
{
	my $file = $files{ $record->{file} };
	my $pages = join '+', map { page_kind($file->{bytes}, $_) } @{ $record->{blocks} };
	my $context = soak(scalar($pages =~ /^meta(\+ball){1,2}$/), 1) ? " after $file->{last}" : '';

	push @{ $ends{"$file->{name} $record->{phase}: $pages$context"} }, $record->{lsn};
	$file->{last} = $pages;
}

my %met = map { /: (\S+)/ => 1 } keys %ends;

is_deeply([ sort keys %met ],
	[qw(ball items items+ball meta meta+ball meta+ball+ball meta+ball+ball+ball meta+unranked unranked)],
	'the history has every kind of record');

my $verify = join '', (map { "SELECT sketchnn_check('$_') AS checked \\gset\n" } keys %columns),
  "SELECT verify_scan('t', 'v <-> vector_of(0)') AS scanned \\gset\n";
my $number = 0;

srand(7);
foreach my $kind (sort keys %ends)
{
	my @lsns = @{ $ends{$kind} };

	foreach my $lsn (soak(0, 1) ? @lsns[ 0, -1 ] : (), $lsns[ rand @lsns ])
	{
		my $node = PostgreSQL::Test::Cluster->new('crash' . ++$number);

		$node->init_from_backup($primary, 'empty');
		$node->append_conf(
			'postgresql.conf', "restore_command = 'cp ${\ $primary->data_dir}/pg_wal/%f %p'
			recovery_target_lsn = '$lsn'
			recovery_target_action = promote");
		$node->set_recovery_mode;
		$node->start;
		$node->poll_query_until('postgres', 'SELECT NOT pg_is_in_recovery()') or die "recovery to $lsn does not end";

		# A VACUUM that was cut short makes the next skip its reshapes.
		my (undef, $strays, $errors) = $node->psql(
			'postgres', qq{
			SET client_min_messages = warning;
			$verify
			INSERT INTO t SELECT * FROM new_items(2001, 2040);
			VACUUM (INDEX_CLEANUP on) t;
			VACUUM (INDEX_CLEANUP on) t;
			$verify
			SELECT rows - (SELECT count(v) FROM t) FROM sketchnn_stats('t_v')});

		is($strays . $errors, '0', "$kind, at $lsn");
		$node->stop('immediate');
		rmtree($node->basedir);
	}
}

done_testing();
