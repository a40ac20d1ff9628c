# A tool that compares a database with its own model finds nothing of ours to drop.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnNode;
use Test::More;

my $python = -x '/usr/bin/python3' ? '/usr/bin/python3' : 'python3';
my $node = start_node('schema_tools');

is($node->safe_psql('postgres', q{SELECT count(*) FROM pg_tables WHERE schemaname = 'public'}),
	0, "no table is in the user's schema");
is($node->safe_psql('postgres', q{SELECT count(*) FROM pg_policies WHERE schemaname = 'public'}),
	0, 'nor any policy');

SKIP:
{
	skip 'Alembic is not installed', 2 if system_log($python, '-c', 'import alembic, psycopg2');

	local @ENV{qw(PGHOST PGPORT PGDATABASE)} = ($node->host, $node->port, 'postgres');
	my @compare = (
		$python, '-c', q{
import sqlalchemy
from alembic import autogenerate, migration
with sqlalchemy.create_engine("postgresql+psycopg2://").connect() as connection:
    context = migration.MigrationContext.configure(connection)
    print([change[0] for change in autogenerate.compare_metadata(context, sqlalchemy.MetaData())])});

	is((run_command(\@compare))[0], '[]', 'Alembic finds nothing to change');
	$node->safe_psql('postgres', 'CREATE TABLE stray (id int)');
	is((run_command(\@compare))[0], "['remove_table']", "though it sees the user's tables");
}

done_testing();
