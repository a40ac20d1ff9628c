# pgbench clients that change and search the table "items".
package SketchnnLoad;

use strict;
use warnings;

use Exporter 'import';
use IPC::Run;
use PostgreSQL::Test::Utils;

our @EXPORT = qw(prepare_load start_load finish_load);

# Each statement locks one row, so any deadlock would be the index's.  Ids come from a fixed range,
# so the table stays the same size while its values change.
my %scripts = (
	insert => q{
		INSERT INTO items SELECT :id, v, w FROM new_items(:value, :value) ON CONFLICT DO NOTHING},
	abort => q{
		BEGIN;
		INSERT INTO items SELECT -1 - :client_id, v, w FROM new_items(:value, :value);
		ROLLBACK},
	update => q{
		UPDATE items SET (v, w) = (SELECT v, w FROM new_items(:value, :value)) WHERE id = :id},
	delete => 'DELETE FROM items WHERE id = :id',
	search => 'SELECT search_items(:id, 1 + :client_id % 2)',
	verify => q{
		SELECT verify_scan('items', format((ARRAY['v <-> vector_of(%s)', 'v <+> vector_of(%s)',
			'w <~~> ''%s'''])[1 + :id % 3], :value::int))},
	tenant => 'SELECT verify_tenant(tenant_of(:id))',
	memory => q{
		INSERT INTO memory SELECT :client_id, now(), sum(total_bytes) FROM pg_backend_memory_contexts});

sub prepare_load
{
	my ($node) = @_;

	$node->safe_psql('postgres', <<'SQL');
CREATE TABLE memory (client int, at timestamptz, bytes bigint);

-- Searches through the filters for the value of a row.  Stable, so all is seen in one snapshot.
CREATE FUNCTION search_items(wanted int, threads int) RETURNS void LANGUAGE plpgsql STABLE
	SET enable_seqscan = off SET jit = off AS $$
DECLARE
	item items := (SELECT items FROM items WHERE id = wanted);
	sound boolean;
	rows text;
BEGIN
	IF item.v IS NULL THEN
		RETURN;
	END IF;
	PERFORM set_config('sketchnn.search_threads', threads::text, true);
	SELECT (SELECT count(DISTINCT id) = 30 FROM unnest(ids) id) AND ds[1] = 0
			AND ds = ARRAY(SELECT unnest(ds) ORDER BY 1), format('%s at %s', ids, ds)
		INTO sound, rows
		FROM (SELECT array_agg(id) ids, array_agg(d) ds
			FROM (SELECT id, v <-> item.v AS d FROM items ORDER BY 2 LIMIT 30) nearest) found;
	ASSERT sound, format('a search for row %s gives %s', wanted, rows);
END $$;
SQL
	return;
}

# "mix" gives the weight of each script.
sub start_load
{
	my ($node, %options) = @_;
	my $load = { out => '', err => '' };
	my @files;

	foreach my $name (sort keys %{ $options{mix} })
	{
		my $file = $node->basedir . "/$name.pgbench";

		unlink $file;
		append_to_file($file,
			"\\set id random(1, $options{ids})\n\\set value random(1, 100000000)\n$scripts{$name};\n");
		push @files, "--file=$file\@$options{mix}{$name}";
	}
	$load->{harness} = IPC::Run::start(
		[
			'pgbench', '--no-vacuum', '--random-seed=7', "--client=$options{clients}",
			"--time=$options{seconds}", @files, $node->connstr('postgres')
		],
		'<', \undef, '>', \$load->{out}, '2>', \$load->{err});
	return $load;
}

# Waits for the end, and returns what went wrong: nothing, if all is well.
sub finish_load
{
	my ($load) = @_;

	return $load->{harness}->finish && $load->{out} =~ /^number of failed transactions: 0 /m
	  ? ''
	  : $load->{err} . $load->{out};
}

1;
