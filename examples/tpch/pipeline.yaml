# yaml-language-server: $schema=pipeline.schema.json
# Seven reports over the tables of the TPC-H benchmark. Each table is NAME.tbl, NAME.parquet
# or a folder NAME in the input folder. The benchmark's own 22 queries are in standard/:
#
#   streamd run pipeline.yaml --once
#   streamd sql -p pipeline.yaml -f standard/q05.sql
name: tpch

vars:
  input: data
  output: out
  date: 1995-03-15 # the ship date of reports 1, 2 and 6

sources:
  region:
    type: file
    path: "${input}/region{.tbl,.parquet,}"
    on_error: fail
    columns:
      r_regionkey: bigint
      r_name: varchar
      r_comment: varchar
  nation:
    type: file
    path: "${input}/nation{.tbl,.parquet,}"
    on_error: fail
    columns:
      n_nationkey: bigint
      n_name: varchar
      n_regionkey: bigint
      n_comment: varchar
  supplier:
    type: file
    path: "${input}/supplier{.tbl,.parquet,}"
    on_error: fail
    columns:
      s_suppkey: bigint
      s_name: varchar
      s_address: varchar
      s_nationkey: bigint
      s_phone: varchar
      s_acctbal: "decimal(15,2)"
      s_comment: varchar
  customer:
    type: file
    path: "${input}/customer{.tbl,.parquet,}"
    on_error: fail
    columns:
      c_custkey: bigint
      c_name: varchar
      c_address: varchar
      c_nationkey: bigint
      c_phone: varchar
      c_acctbal: "decimal(15,2)"
      c_mktsegment: varchar
      c_comment: varchar
  part:
    type: file
    path: "${input}/part{.tbl,.parquet,}"
    on_error: fail
    columns:
      p_partkey: bigint
      p_name: varchar
      p_mfgr: varchar
      p_brand: varchar
      p_type: varchar
      p_size: integer
      p_container: varchar
      p_retailprice: "decimal(15,2)"
      p_comment: varchar
  partsupp:
    type: file
    path: "${input}/partsupp{.tbl,.parquet,}"
    on_error: fail
    columns:
      ps_partkey: bigint
      ps_suppkey: bigint
      ps_availqty: integer
      ps_supplycost: "decimal(15,2)"
      ps_comment: varchar
  orders:
    type: file
    path: "${input}/orders{.tbl,.parquet,}"
    on_error: fail
    columns:
      o_orderkey: bigint
      o_custkey: bigint
      o_orderstatus: varchar
      o_totalprice: "decimal(15,2)"
      o_orderdate: date
      o_orderpriority: varchar
      o_clerk: varchar
      o_shippriority: integer
      o_comment: varchar
  lineitem:
    type: file
    path: "${input}/lineitem{.tbl,.parquet,}"
    on_error: fail
    columns:
      l_orderkey: bigint
      l_partkey: bigint
      l_suppkey: bigint
      l_linenumber: integer
      l_quantity: "decimal(15,2)"
      l_extendedprice: "decimal(15,2)"
      l_discount: "decimal(15,2)"
      l_tax: "decimal(15,2)"
      l_returnflag: varchar
      l_linestatus: varchar
      l_shipdate: date
      l_commitdate: date
      l_receiptdate: date
      l_shipinstruct: varchar
      l_shipmode: varchar
      l_comment: varchar

queries:
  q1_results: {file: sql/q1_results.sql}
  q2_clerks: {file: sql/q2_clerks.sql}
  q3_parts_suppliers: {file: sql/q3_parts_suppliers.sql}
  q4_nation_shipments: {file: sql/q4_nation_shipments.sql}
  q5_monthly_volumes: {file: sql/q5_monthly_volumes.sql}
  q6_pricing_summary: {file: sql/q6_pricing_summary.sql}
  q7_shipping_priority: {file: sql/q7_shipping_priority.sql}

sinks:
  q1_results: {type: file, format: parquet, path: "${output}/q1_results"}
  q2_clerks: {type: file, format: parquet, path: "${output}/q2_clerks"}
  q3_parts_suppliers: {type: file, format: parquet, path: "${output}/q3_parts_suppliers"}
  q4_nation_shipments: {type: file, format: parquet, path: "${output}/q4_nation_shipments"}
  q5_monthly_volumes: {type: file, format: parquet, path: "${output}/q5_monthly_volumes"}
  q6_pricing_summary: {type: file, format: parquet, path: "${output}/q6_pricing_summary"}
  q7_shipping_priority: {type: file, format: parquet, path: "${output}/q7_shipping_priority"}
