package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"

	"github.com/colinmarc/hdfs/v2"

	"streamd/internal/fault"
)

// cluster is the Store of one HDFS name service.
type cluster struct {
	options hdfs.ClientOptions
	health  *Health

	mu sync.Mutex
	// current is nil until the first call, and after a failure.
	current     *connection
	connections int
}

// connection is closed once it has failed and its last user is done.
type connection struct {
	*hdfs.Client
	users int
}

func newCluster(host string) (*cluster, error) {
	conf, err := loadHadoopSettings()
	if err != nil {
		return nil, err
	}
	options := hdfs.ClientOptionsFromConf(conf)
	options.NamenodeDialFunc, options.DatanodeDialFunc, options.DatanodeRecovery = dial, dial, true
	options.Addresses, err = nameNodes(conf, host)
	return &cluster{options: options, health: healthOf("hdfs://" + host)}, err
}

func (c *cluster) acquire() (*connection, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.current == nil {
		options := c.options
		if err := authenticate(&options); err != nil {
			return nil, err
		}
		// After a failure the next NameNode goes first: the library stays with one that lets it connect.
		first := c.connections % len(options.Addresses)
		options.Addresses = slices.Concat(options.Addresses[first:], options.Addresses[:first])
		c.connections++
		client, err := hdfs.NewClient(options)
		if err != nil {
			return nil, err
		}
		// The library fetches these at first need, without a lock.
		if _, err := client.ServerDefaults(); err != nil {
			client.Close()
			return nil, err
		}
		c.current = &connection{Client: client}
	}
	c.current.users++
	return c.current, nil
}

// release gives up a connection that has failed: the library would shun its NameNodes for a while.
func (c *cluster) release(conn *connection, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if fault.IsAway(err) && c.current == conn {
		c.current = nil
	}
	if conn.users--; conn.users == 0 && c.current != conn {
		go conn.Close() // it waits for any request under way
	}
}

// with makes one try.
func (c *cluster) with(location string, use func(*hdfs.Client) error) error {
	conn, err := c.acquire()
	if err != nil {
		return c.explain(location, err)
	}
	err = c.explain(location, use(conn.Client))
	c.release(conn, err)
	return err
}

// ask puts a question to the NameNode, with retries.
func ask[T any](ctx context.Context, c *cluster, location string, question func(*hdfs.Client) (T, error)) (answer T, err error) {
	err = c.health.retry(ctx, defaultAttempts, func() (err error) {
		answer, err = interruptible(ctx, func() (answer T, err error) {
			err = c.with(location, func(client *hdfs.Client) (err error) {
				answer, err = question(client)
				return err
			})
			return answer, err
		})
		return err
	})
	return answer, err
}

func (c *cluster) explain(location string, err error) error {
	if _, explained := errors.AsType[*fault.Error](err); err == nil || explained {
		return err
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	said, exception := err.Error(), ""
	if remote, ok := err.(hdfs.Error); ok {
		exception = remote.Exception()[strings.LastIndexByte(remote.Exception(), '.')+1:]
		said = remote.Message()
	}
	said, _, _ = strings.Cut(said, "\n") // a Java stack trace follows
	where := strings.Join(c.options.Addresses, " or ")
	switch {
	case strings.Contains(said, "SIMPLE authentication is not enabled"):
		return denied(location, "HDFS at "+where+" asks for Kerberos", "Point HADOOP_CONF_DIR at the cluster's settings, and run kinit.")
	case errors.Is(err, fs.ErrNotExist), exception == "FileNotFoundException", strings.Contains(said, "is not a directory"):
		return notFound(location)
	case errors.Is(err, fs.ErrPermission), exception == "AccessControlException":
		return denied(location, "HDFS denies access", "Check the permissions along the path, and HADOOP_USER_NAME or the Kerberos ticket.")
	case errors.Is(err, fs.ErrExist), errors.Is(err, fs.ErrInvalid), errors.Is(err, syscall.ENOTEMPTY):
		return kindError{failure(location, said, ""), err}
	case strings.Contains(said, "SASL handshake"):
		return away(location, fmt.Sprintf("cannot sign in to HDFS at %s: %s", where, said), "Renew the Kerberos ticket with kinit, or the delegation token.")
	case exception == "", exception == "SafeModeException", exception == "RetriableException", exception == "StandbyException",
		exception == "NotReplicatedYetException", exception == "IOException" && strings.Contains(said, "could only be"):
		return away(location, fmt.Sprintf("cannot reach HDFS at %s: %s", where, said),
			"Check that the NameNode and the DataNodes are up. The port is the NameNode's RPC port, and a name service needs HADOOP_CONF_DIR.")
	}
	return failure(location, fmt.Sprintf("HDFS refuses the request (%s: %s)", exception, said), "")
}

func hdfsPath(location string) string { return "/" + strings.TrimSuffix(pathOf(location), "/") }

func hdfsInfo(location string, info fs.FileInfo) Info {
	described := localInfo(location, info)
	if !info.IsDir() {
		described.Version = strconv.FormatUint(info.Sys().(*hdfs.FileStatus).GetFileId(), 10)
	}
	return described
}

func (c *cluster) Stat(ctx context.Context, location string) (Info, error) {
	info, err := ask(ctx, c, location, func(client *hdfs.Client) (fs.FileInfo, error) { return client.Stat(hdfsPath(location)) })
	if err != nil {
		return Info{}, err
	}
	return hdfsInfo(location, info), nil
}

func (c *cluster) List(ctx context.Context, folder string, depth Depth) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) { c.list(ctx, folder, depth, yield) }
}

// list takes all pages of one folder at once, since the library cannot resume on another connection.
func (c *cluster) list(ctx context.Context, folder string, depth Depth, yield func(Info, error) bool) bool {
	entries, err := ask(ctx, c, folder, func(client *hdfs.Client) ([]fs.FileInfo, error) {
		dir, err := client.Open(hdfsPath(folder))
		if err != nil || !dir.Stat().IsDir() {
			return nil, err
		}
		defer dir.Close()
		return dir.Readdir(0)
	})
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		yield(Info{}, err)
		return false
	}
	for _, entry := range entries {
		info := hdfsInfo(strings.TrimSuffix(folder, "/")+"/"+entry.Name(), entry)
		if info.Folder && depth == Deep {
			if !c.list(ctx, info.Location, depth, yield) {
				return false
			}
		} else if !yield(info, nil) {
			return false
		}
	}
	return true
}
