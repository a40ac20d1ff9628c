# Servers for the TAP tests.
package SketchnnNode;

use strict;
use warnings;

use Exporter 'import';
use PostgreSQL::Test::Cluster;

our @EXPORT = qw(start_node has_extension soak);

# Starts a server with the extension created in the database "postgres".  "settings" is text for
# postgresql.conf; other options go to init(), such as allows_streaming => 1.
sub start_node
{
	my ($name, %options) = @_;
	my $settings = delete $options{settings} // '';
	my $node = PostgreSQL::Test::Cluster->new($name);

	$node->init(%options,
		extra => [ '--encoding=UTF8', '--locale=C.UTF-8', @{ $options{extra} // [] } ]);
	$node->append_conf('postgresql.conf', "log_statement = none\n$settings");
	$node->start;
	$node->safe_psql('postgres', 'CREATE EXTENSION sketchnn');
	return $node;
}

# Whether CREATE EXTENSION would find the extension.
sub has_extension
{
	my ($node, $name) = @_;

	return $node->safe_psql('postgres',
		"SELECT count(*) FROM pg_available_extensions WHERE name = '$name'");
}

# The size of a test: the first argument under "make test", the second under "make soak".
sub soak
{
	my ($quick, $long) = @_;

	return $ENV{SKETCHNN_SOAK} ? $long : $quick;
}

1;
