// JDBC: a float[] is sent as real[], and a double[] as float8[].
// Run: java -cp /usr/share/java/postgresql.jar examples/Jdbc.java JDBC_URL

import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;

public class Jdbc {
    public static void main(String[] args) throws SQLException {
        Random random = new Random(1);
        float[][] vectors = new float[5000][32];
        for (float[] vector : vectors)
            for (int i = 0; i < vector.length; i++)
                vector[i] = random.nextFloat();

        try (Connection connection = DriverManager.getConnection(args[0])) {
            load(connection, vectors);

            double[] doubles = new double[32];
            for (int i = 0; i < doubles.length; i++)
                doubles[i] = vectors[42][i];
            System.out.println("float[] " + nearest(connection, vectors[42]));
            System.out.println("double[] " + nearest(connection, doubles));
        }
    }

    static void load(Connection connection, float[][] vectors) throws SQLException {
        try (Statement statement = connection.createStatement();
             PreparedStatement insert =
                 connection.prepareStatement("INSERT INTO items VALUES (?, ?)")) {
            statement.execute("CREATE EXTENSION IF NOT EXISTS sketchnn");
            statement.execute("CREATE TABLE items (id bigint PRIMARY KEY, v real[])");
            for (int id = 0; id < vectors.length; id++) {
                insert.setLong(1, id);
                insert.setObject(2, vectors[id]);
                insert.addBatch();
            }
            insert.executeBatch();
            statement.execute("CREATE INDEX ON items USING sketchnn (v)");
        }
    }

    static List<Long> nearest(Connection connection, Object query) throws SQLException {
        List<Long> ids = new ArrayList<>();
        try (PreparedStatement search =
                 connection.prepareStatement("SELECT id FROM items ORDER BY v <-> ? LIMIT 5")) {
            search.setObject(1, query);
            try (ResultSet rows = search.executeQuery()) {
                while (rows.next())
                    ids.add(rows.getLong(1));
            }
        }
        return ids;
    }
}
