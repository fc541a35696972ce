-- A file with indexes, joins, triggers, transactions, windows, JSON and errors.
PRAGMA foreign_keys = ON;
PRAGMA page_size = 1024;
CREATE TABLE town(id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE COLLATE NOCASE);
CREATE TABLE person(id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT, age INT CHECK (age >= 0), weight REAL DEFAULT 70.5,
  town INT REFERENCES town ON DELETE CASCADE, note BLOB, decade INT AS (age / 10));
CREATE TABLE log(what TEXT, who INT, PRIMARY KEY (what, who)) WITHOUT ROWID;
CREATE TRIGGER moved AFTER UPDATE OF town ON person WHEN old.town <> new.town
  BEGIN INSERT OR IGNORE INTO log VALUES ('moved', new.id); END;
BEGIN;
INSERT INTO town(name) VALUES ('Ash'), ('Birch'), ('Cedar'), ('Elm');
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 120)
  INSERT INTO person(name, age, town, note) SELECT printf('p%03d', i * 37 % 101), i * 7 % 90, i % 4 + 1, zeroblob(i % 40 / 39 * 2500) FROM n;
COMMIT;
CREATE INDEX by_age ON person(age DESC, name) WHERE age > 10;
CREATE INDEX by_town ON person(town, lower(name));
CREATE VIEW census AS SELECT town.name, count(*) AS people, avg(age) AS mean FROM person JOIN town ON town.id = town GROUP BY 1;
ANALYZE;
SELECT * FROM census WHERE people > 1 ORDER BY mean DESC;
SELECT name, age FROM person WHERE age BETWEEN 20 AND 24 OR town IN (SELECT id FROM town WHERE name LIKE 'e%') AND age > 80 ORDER BY 1, 2;
SELECT t.name, max(p.age), group_concat(DISTINCT decade) FROM town t LEFT JOIN person p ON p.town = t.id AND p.name GLOB 'p0[0-2]?' GROUP BY t.id HAVING count(*) > 0;
SELECT name, rank() OVER w, sum(age) OVER (w ROWS 1 PRECEDING), lag(age) OVER w FROM person WHERE id < 9 WINDOW w AS (PARTITION BY town ORDER BY age);
SELECT age FROM person WHERE id < 30 INTERSECT SELECT id FROM person EXCEPT SELECT 7 UNION SELECT NULL ORDER BY 1 LIMIT 6 OFFSET 1;
SELECT count(*) FROM town a WHERE NOT EXISTS (SELECT 1 FROM person WHERE town = a.id AND (age, id) > (88, 0));
SELECT CASE WHEN 1 > 2 THEN 'a' ELSE coalesce(NULL, 'b') END, CAST('12x' AS INT), 7 / 2.0, 1 << 40, round(2.567, 2), abs(-3), typeof(x'00'),
  substr('héllo', 2, 3), replace('aXb', 'X', '--'), trim('  x '), instr('abc', 'c'), hex('z'), quote('it''s'), 9223372036854775807 + 1;
SELECT date('2020-02-28', '+2 days'), strftime('%j %H:%M', 1e9, 'unixepoch'), julianday('2000-01-01');
SELECT json_extract('{"a":[1,{"b":2.5}]}', '$.a[1].b'), json_set('{}', '$.k', json_array(1, 'x')), (SELECT sum(value) FROM json_each('[1,2,3]'));
SAVEPOINT trial;
UPDATE person SET town = 1, weight = weight * 1.1 WHERE age % 9 = 0;
SELECT count(*) FROM log;
ROLLBACK TO trial;
RELEASE trial;
INSERT INTO town VALUES (1, 'Oak') ON CONFLICT (id) DO UPDATE SET name = excluded.name RETURNING *;
INSERT INTO town(name) VALUES ('birch');
INSERT INTO person(age, town) VALUES (-1, 9);
SELECT missing FROM person;
SELEKT 1;
DELETE FROM town WHERE id = 2;
ALTER TABLE person ADD COLUMN mail TEXT;
ALTER TABLE person RENAME COLUMN weight TO mass;
EXPLAIN QUERY PLAN SELECT * FROM person JOIN town ON town.id = town WHERE age > 50;
DROP INDEX by_town;
VACUUM;
PRAGMA journal_mode = WAL;
REPLACE INTO log VALUES ('done', 0);
PRAGMA integrity_check;
.headers on
.mode box
SELECT * FROM census;
.mode json
SELECT * FROM town;
.mode csv
PRAGMA table_info(person);
.schema
.dump town
