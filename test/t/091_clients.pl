# The programs in examples/ find the right rows, and each of their searches uses the index.
use strict;
use warnings;

use IPC::Run;
use PostgreSQL::Test::Utils;
use SketchnnNode;
use Test::More;

# The JDBC driver needs TCP, so loopback is open to whoever knows this password.
open my $urandom, '<:raw', '/dev/urandom' or die $!;
read $urandom, my $random, 16;
my $password = unpack 'H*', $random;

my $node = start_node('clients');
$node->safe_psql('postgres', "CREATE ROLE java SUPERUSER LOGIN PASSWORD '$password'");
unlink $node->data_dir . '/pg_hba.conf';
$node->append_conf('pg_hba.conf', "local all all trust\nhost all java 127.0.0.1/32 scram-sha-256");
$node->append_conf(
	'postgresql.conf', q(
	listen_addresses = '127.0.0.1'
	shared_preload_libraries = auto_explain
	auto_explain.log_min_duration = 0));
$node->restart;

# Debian's modules belong to this interpreter, whichever is first on PATH.
my $python = '/usr/bin/python3';
my $jdbc_url = 'jdbc:postgresql://127.0.0.1:' . $node->port . "/jdbc?user=java&password=$password";

check_example('psql', 1, qw(psql -X -f examples/copy.sql));
check_example('psycopg', 4, $python, 'examples/psycopg_numpy.py');
check_example('sqlalchemy', 1, $python, 'examples/sqlalchemy_orm.py');
check_example('jdbc', 2, qw(java -cp /usr/share/java/postgresql.jar examples/Jdbc.java), $jdbc_url);

done_testing();

# Each example searches for the five rows nearest to row 42, and prints their ids.
sub check_example
{
	my ($name, $searches, @command) = @_;
	my $log_start = -s $node->logfile;
	my ($output, $errors);

	$node->safe_psql('postgres',
		"CREATE DATABASE $name; ALTER DATABASE $name SET sketchnn.recall = 1");
	local @ENV{qw(PGHOST PGPORT PGDATABASE)} = ($node->host, $node->port, $name);
	ok(IPC::Run::run(\@command, '>', \$output, '2>', \$errors), "$name runs") or diag $errors;

	my @plans = slurp_file($node->logfile, $log_start) =~ /Index Scan using items_v_idx/g;
	is(scalar @plans, $searches, "$name searches through the index");

	my $truth = $node->safe_psql(
		$name, q(
		SELECT id FROM items
		ORDER BY (SELECT sum((a - b)^2) FROM unnest(v, (SELECT v FROM items WHERE id = 42)) u (a, b))
		LIMIT 5));
	my @answers = map { s/, ?/\n/gr } $output =~ /[[{]([\d, ]+)[]}]/g;
	is_deeply(\@answers, [ ($truth) x $searches ], "$name finds the nearest rows");
}
