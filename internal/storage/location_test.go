package storage_test

import (
	"os"
	"path/filepath"
	"testing"

	"streamd/internal/storage"
)

func TestSpellingsOfOnePlaceAreEqual(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "core-site.xml"),
		[]byte("<configuration><property><name>fs.defaultFS</name><value>hdfs://${host}/</value></property>"+
			"<property><name>host</name><value>\n localhost\n</value></property></configuration>"), 0o644))
	t.Setenv("HADOOP_CONF_DIR", dir)
	for want, spellings := range map[string][]string{
		"s3://bucket/a/b":           {"s3://bucket/a/b/", "S3A://bucket//a//b", "s3n://bucket/a/./c/../b"},
		"s3://bucket/":              {"s3://bucket", "s3://bucket/.."},
		"hdfs://localhost:8020/a/b": {"hdfs:///a/b", "hdfs://LocalHost/a//b", "hdfs://localhost:8020/a/b/"},
		"hdfs://localhost:9000/a/b": {"hdfs://localhost:9000/a/b"},
	} {
		for _, location := range spellings {
			if got := storage.Canonical(location); got != want {
				t.Errorf("%s gives %s, want %s", location, got, want)
			}
		}
	}
}
