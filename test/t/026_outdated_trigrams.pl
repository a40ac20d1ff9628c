# An index whose trigrams were taken by other rules, as after some upgrades of the server, is not
# searched until it is rebuilt.
use strict;
use warnings;

use Test::More;

use SketchnnFiles;
use SketchnnNode;

# Of the first column, on the metapage.
use constant SIGNATURE => 2596;

my $node = start_node('main', no_data_checksums => 1, settings => 'enable_seqscan = off');

plan skip_all => 'pg_trgm is not installed' unless has_extension($node, 'pg_trgm');

$node->safe_psql(
	'postgres', q{
	CREATE EXTENSION sketchnn_trgm CASCADE;
	CREATE TABLE t AS SELECT id, md5(id::text) AS name FROM generate_series(1, 300) id;
	CREATE INDEX names ON t USING sketchnn (name text_trgm_ops)});

my $query = q{SELECT id FROM t ORDER BY name <-> md5('7') LIMIT 1};
my %paths = relation_paths($node);

sub is_searched { return $node->safe_psql('postgres', "EXPLAIN $query") =~ /sketchnn search/; }

ok(is_searched(), 'a new index is searched');

$node->stop;
my $bytes = read_bytes($paths{names});
substr($bytes, SIGNATURE, 1) ^= "\x40";
write_bytes($paths{names}, $bytes);
$node->start;

my (undef, $answer, $messages) = $node->psql('postgres', $query);

is($answer, 7, 'the answer comes from the table');
like($messages, qr/WARNING: .*"names" cannot use its column "name".*other trigrams.*REINDEX/s, 'with a warning');
ok(!is_searched(), 'the index is left out of the plan');
like(($node->psql('postgres', q{SELECT sketchnn_check('names')}))[2], qr/ERROR: .*cannot use its column/,
	'and fails its check');

$node->safe_psql('postgres', q{INSERT INTO t VALUES (0, 'new')});
ok(!is_searched(), 'an insert works, and does not hide that');

$node->safe_psql('postgres', 'REINDEX INDEX names');
ok(is_searched(), 'REINDEX mends it');

done_testing();
