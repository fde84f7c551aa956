package storage

import (
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"streamd/internal/fault"
)

// The schemes of remote locations.
const (
	S3   = "s3"
	HDFS = "hdfs"
)

// Location is a location taken apart. Nothing in one is escaped: % and ? stand for themselves.
type Location struct {
	// Scheme is [S3], also for s3a:// and s3n://, [HDFS], or empty for a local path.
	Scheme string
	// Host is the bucket, or the NameNode or name service. It is empty in hdfs:///path.
	Host string
	// Path is the local path, or what follows the host, cleaned and without a slash at either end.
	Path string
}

// IsRemote tells whether a location starts with a scheme, be it one that is supported or not.
func IsRemote(location string) bool {
	root, _ := splitRoot(location)
	return root != ""
}

// splitRoot cuts a remote location before the slash that follows its host. A local path has no root.
func splitRoot(location string) (root, rest string) {
	scheme, after, found := strings.Cut(location, "://")
	// With a slash too few, a location must not pass for a local folder named "s3:".
	if name, _, ok := strings.Cut(location, ":/"); !found && ok && slices.Contains([]string{S3, "s3a", "s3n", HDFS}, strings.ToLower(name)) {
		return location[:len(name)+1], location[len(name)+1:]
	}
	if !found || len(scheme) < 2 || strings.ContainsFunc(scheme, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '+'
	}) {
		return "", location
	}
	host, _, _ := strings.Cut(after, "/")
	cut := len(scheme) + len("://") + len(host)
	return location[:cut], location[cut:]
}

// Parse takes a location apart. Its errors are usage faults without a place.
func Parse(location string) (Location, error) {
	root, rest := splitRoot(location)
	if root == "" {
		return Location{Path: location}, nil
	}
	scheme, host, whole := strings.Cut(root, "://")
	at := Location{Scheme: strings.ToLower(scheme), Host: host, Path: path.Clean("/" + rest)[1:]}
	refuse := func(message, remedy string) (Location, error) {
		return Location{}, fault.Usage(fault.Place{}, message, remedy)
	}
	if !whole {
		return refuse(fmt.Sprintf("a location that starts with %s needs two slashes after that", root),
			"Write s3://BUCKET/PATH, hdfs://NAMENODE/PATH or hdfs:///PATH.")
	}
	// A secret key may hold a slash, so its @ can lie beyond what looks like the host.
	if strings.Contains(host, "@") || strings.Contains(host, ":") && at.Scheme != HDFS && strings.Contains(rest, "@") {
		return refuse(fmt.Sprintf("a location that starts with %s:// cannot hold a user or a password", scheme),
			"Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY for S3, or HADOOP_USER_NAME for HDFS.")
	}
	switch at.Scheme {
	case S3, "s3a", "s3n":
		at.Scheme = S3
		if host == "" || strings.ContainsAny(host, ":*?[{ ") {
			return refuse(fmt.Sprintf("%s does not name a bucket", root),
				"Write s3://BUCKET/PATH. A server other than Amazon's is named by AWS_ENDPOINT_URL.")
		}
	case HDFS:
	default:
		return refuse(fmt.Sprintf("locations that start with %s:// are not supported", scheme),
			"Give a local path, s3://BUCKET/PATH or hdfs://NAMENODE/PATH.")
	}
	return at, nil
}

// Canonical spells a remote location so that two which name one place are equal. It is for comparing:
// a cluster is named by one of its NameNodes. Two host names for one machine still differ.
func Canonical(location string) string {
	at, _ := Parse(location) // what is no location equals no other
	if at.Scheme == HDFS {
		if store, err := For(location); err == nil {
			at.Host = strings.ToLower(slices.Min(store.(*cluster).options.Addresses))
		}
	}
	return at.Scheme + "://" + at.Host + "/" + at.Path
}

// RequireLocal refuses a remote location. Its error shows only the scheme, since a password may follow.
func RequireLocal(what, location string) error {
	if !IsRemote(location) {
		return nil
	}
	scheme, _, _ := strings.Cut(location, ":")
	return fault.Usage(fault.Place{}, fmt.Sprintf("%s must be on this machine, and cannot start with %s://", what, scheme),
		"Give a local path. S3 and HDFS serve for sources, sinks, backups and the files of `sql` and `forget`.")
}

// Join is [filepath.Join] for any location. The elements may be separated by slashes everywhere.
func Join(location string, elem ...string) string {
	root, rest := splitRoot(location)
	if root == "" {
		return filepath.Join(append([]string{location}, elem...)...)
	}
	return root + path.Join(append([]string{"/", rest}, elem...)...)
}

// Dir is [filepath.Dir] for any location. The top of a store, such as s3://bucket/, is its own folder.
func Dir(location string) string {
	root, rest := splitRoot(location)
	if root == "" {
		return filepath.Dir(location)
	}
	return root + path.Dir("/"+rest)
}

// Base is [filepath.Base] for any location.
func Base(location string) string {
	root, rest := splitRoot(location)
	if root == "" {
		return filepath.Base(location)
	}
	return path.Base("/" + rest)
}

// Rel gives the path from a folder to a location in it, with slashes. It fails for one outside.
func Rel(folder, location string) (string, bool) {
	if IsRemote(folder) || IsRemote(location) {
		rel, ok := strings.CutPrefix(location, strings.TrimSuffix(folder, "/")+"/")
		return rel, ok && rel != ""
	}
	rel, err := filepath.Rel(folder, location)
	return filepath.ToSlash(rel), err == nil && rel != "." && filepath.IsLocal(rel)
}

// Resolve gives a location that is relative to the folder dir, unless it is remote or absolute.
func Resolve(dir, location string) string {
	if IsRemote(location) || filepath.IsAbs(location) {
		return location
	}
	return Join(dir, location)
}
