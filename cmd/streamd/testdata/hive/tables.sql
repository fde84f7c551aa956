CREATE DATABASE IF NOT EXISTS `types`;

-- Column a,b is left out, since Hive cannot name it. Rename it with AS.
DROP TABLE IF EXISTS `types`.`as_parquet`;
CREATE EXTERNAL TABLE IF NOT EXISTS `types`.`as_parquet` (
  `n` INT,
  `truth` BOOLEAN,
  `small` INT,
  `large` BIGINT,
  `ratio` DOUBLE,
  `cents` DECIMAL(12,2),
  `huge` DECIMAL(38,4),
  `words` STRING,
  `bytes` BINARY,
  `born` DATE,
  `wall` TIMESTAMP,
  `instant` TIMESTAMP,
  `span` STRING,
  `absent` INT,
  `select` INT,
  `Größe (``cm``)` INT
)
STORED AS PARQUET
LOCATION 'hdfs://cluster/it\047s\073 \044x/as_parquet';

-- Column a,b is named c_a_b here.
DROP TABLE IF EXISTS `types`.`as_csv_text`;
CREATE EXTERNAL TABLE IF NOT EXISTS `types`.`as_csv_text` (
  `truth` STRING,
  `small` STRING,
  `large` STRING,
  `ratio` STRING,
  `cents` STRING,
  `huge` STRING,
  `words` STRING,
  `bytes` STRING,
  `born` STRING,
  `wall` STRING,
  `instant` STRING,
  `span` STRING,
  `absent` STRING,
  `select` STRING,
  `Größe (``cm``)` STRING,
  `c_a_b` STRING
)
PARTITIONED BY (`n` INT)
ROW FORMAT SERDE 'org.apache.hadoop.hive.serde2.OpenCSVSerde'
WITH SERDEPROPERTIES ('escapeChar' = '\001')
STORED AS TEXTFILE
LOCATION 'hdfs://cluster/it\047s\073 \044x/as_csv'
TBLPROPERTIES ('skip.header.line.count' = '1');
MSCK REPAIR TABLE `types`.`as_csv_text`;
DROP VIEW IF EXISTS `types`.`as_csv`;
CREATE VIEW IF NOT EXISTS `types`.`as_csv` AS SELECT
  IF(`truth` <> 'truth', (NULLIF(`truth`, '') = 'true'), NULL) AS `truth`,
  IF(`truth` <> 'truth', CAST(NULLIF(`small`, '') AS INT), NULL) AS `small`,
  IF(`truth` <> 'truth', CAST(NULLIF(`large`, '') AS BIGINT), NULL) AS `large`,
  IF(`truth` <> 'truth', CAST(replace(replace(NULLIF(`ratio`, ''), 'nan', 'NaN'), 'inf', 'Infinity') AS DOUBLE), NULL) AS `ratio`,
  IF(`truth` <> 'truth', CAST(NULLIF(`cents`, '') AS DECIMAL(12,2)), NULL) AS `cents`,
  IF(`truth` <> 'truth', CAST(NULLIF(`huge`, '') AS DECIMAL(38,4)), NULL) AS `huge`,
  NULLIF(`words`, '') AS `words`,
  NULLIF(`bytes`, '') AS `bytes`,
  IF(`truth` <> 'truth', CAST(NULLIF(`born`, '') AS DATE), NULL) AS `born`,
  IF(`truth` <> 'truth', CAST(NULLIF(`wall`, '') AS TIMESTAMP), NULL) AS `wall`,
  IF(`truth` <> 'truth', CAST(replace(NULLIF(`instant`, ''), '+00', '') AS TIMESTAMP), NULL) AS `instant`,
  NULLIF(`span`, '') AS `span`,
  IF(`truth` <> 'truth', CAST(NULLIF(`absent`, '') AS INT), NULL) AS `absent`,
  IF(`truth` <> 'truth', CAST(NULLIF(`select`, '') AS INT), NULL) AS `select`,
  IF(`truth` <> 'truth', CAST(NULLIF(`Größe (``cm``)`, '') AS INT), NULL) AS `Größe (``cm``)`,
  IF(`truth` <> 'truth', CAST(NULLIF(`c_a_b`, '') AS INT), NULL) AS `c_a_b`,
  `n`
FROM `types`.`as_csv_text`
WHERE `truth` <> 'truth';

-- Column a,b is named c_a_b here.
DROP TABLE IF EXISTS `types`.`as_json_text`;
CREATE EXTERNAL TABLE IF NOT EXISTS `types`.`as_json_text` (
  `line` STRING
)
STORED AS TEXTFILE
LOCATION 'hdfs://cluster/it\047s\073 \044x/as_json';
DROP VIEW IF EXISTS `types`.`as_json`;
CREATE VIEW IF NOT EXISTS `types`.`as_json` AS SELECT
  CAST(`n` AS INT) AS `n`,
  (`truth` = 'true') AS `truth`,
  CAST(`small` AS INT) AS `small`,
  CAST(`large` AS BIGINT) AS `large`,
  CAST(replace(replace(`ratio`, 'nan', 'NaN'), 'inf', 'Infinity') AS DOUBLE) AS `ratio`,
  CAST(NULLIF(regexp_extract(`line`, '[{,]\042cents\042:(-?[0-9.]+)', 1), '') AS DECIMAL(12,2)) AS `cents`,
  CAST(NULLIF(regexp_extract(`line`, '[{,]\042huge\042:(-?[0-9.]+)', 1), '') AS DECIMAL(38,4)) AS `huge`,
  `words`,
  `bytes`,
  CAST(`born` AS DATE) AS `born`,
  CAST(`wall` AS TIMESTAMP) AS `wall`,
  CAST(replace(`instant`, '+00', '') AS TIMESTAMP) AS `instant`,
  `span`,
  CAST(`absent` AS INT) AS `absent`,
  CAST(`select` AS INT) AS `select`,
  CAST(`Größe (``cm``)` AS INT) AS `Größe (``cm``)`,
  CAST(`c_a_b` AS INT) AS `c_a_b`,
  `_op`
FROM `types`.`as_json_text`
LATERAL VIEW json_tuple(`line`, 'n', 'truth', 'small', 'large', 'ratio', 'cents', 'huge', 'words', 'bytes', 'born', 'wall', 'instant', 'span', 'absent', 'select', 'Größe (\140cm\140)', 'a,b', '_op') `fields` AS `n`, `truth`, `small`, `large`, `ratio`, `cents`, `huge`, `words`, `bytes`, `born`, `wall`, `instant`, `span`, `absent`, `select`, `Größe (``cm``)`, `c_a_b`, `_op`;

DROP TABLE IF EXISTS `types`.`by_keys`;
CREATE EXTERNAL TABLE IF NOT EXISTS `types`.`by_keys` (
  `n` INT
)
PARTITIONED BY (`words` STRING, `born` DATE, `truth` BOOLEAN, `cents` DECIMAL(12,2), `wall` TIMESTAMP)
STORED AS PARQUET
LOCATION 'hdfs://cluster/it\047s\073 \044x/by_keys';
MSCK REPAIR TABLE `types`.`by_keys`;

-- Sink one_file is left out: it writes one file, and a table needs a folder.

-- Sink awkward_key is left out: Hive needs partition names of letters, digits and underscores, with no underscore first.

-- Sink printed is left out: it writes no files.
