package storage

import (
	"cmp"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/user"
	"regexp"
	"strings"

	"github.com/colinmarc/hdfs/v2"
	"github.com/colinmarc/hdfs/v2/hadoopconf"
	kerberos "github.com/jcmturner/gokrb5/v8/client"
	"github.com/jcmturner/gokrb5/v8/config"
	tickets "github.com/jcmturner/gokrb5/v8/credentials"
)

const defaultNameNodePort = "8020"

// loadHadoopSettings reads the site files, and fills in their references to other properties and
// to ${env.NAME}.
func loadHadoopSettings() (hadoopconf.HadoopConf, error) {
	conf, err := hadoopconf.LoadFromEnvironment()
	if err != nil {
		return nil, badSetting(fmt.Sprintf("cannot read Hadoop's settings: %v", err), "Mend the file, or point HADOOP_CONF_DIR at another folder.")
	}
	reference := regexp.MustCompile(`\$\{[^${}]+\}`)
	const deepest = 4
	for range deepest {
		for key, value := range conf {
			conf[key] = reference.ReplaceAllStringFunc(strings.TrimSpace(value), func(text string) string {
				name := text[2 : len(text)-1]
				if variable, ok := strings.CutPrefix(name, "env."); ok {
					return cmp.Or(os.Getenv(variable), text)
				}
				return cmp.Or(strings.TrimSpace(conf[name]), text)
			})
		}
	}
	return conf, nil
}

// nameNodes gives the addresses behind a location's host: a name service, a NameNode, or by default none.
func nameNodes(conf hadoopconf.HadoopConf, host string) ([]string, error) {
	if host == "" {
		u, err := url.Parse(cmp.Or(conf["fs.defaultFS"], conf["fs.default.name"]))
		if err != nil || u.Scheme != HDFS || u.Host == "" {
			return nil, badSetting("a location that starts with hdfs:/// names no NameNode, and fs.defaultFS names none either",
				"Write hdfs://NAMENODE:PORT/PATH, or point HADOOP_CONF_DIR at the folder of core-site.xml.")
		}
		host = u.Host
	}
	addresses := conf.NamenodesForNameservice(host)
	if len(addresses) == 0 {
		addresses = []string{host}
	}
	for i, address := range addresses {
		if _, _, err := net.SplitHostPort(address); err != nil {
			addresses[i] = net.JoinHostPort(strings.Trim(address, "[]"), defaultNameNodePort)
		}
	}
	return addresses, nil
}

// authenticate says who connects. It runs for each new connection, which so finds a renewed ticket.
func authenticate(options *hdfs.ClientOptions) (err error) {
	if path := os.Getenv("HADOOP_TOKEN_FILE_LOCATION"); path != "" {
		if options.Token, err = hdfs.LoadDelegationTokenFile(path); err != nil {
			return denied("", fmt.Sprintf("no delegation token can be read from %s: %v", path, err), "Check HADOOP_TOKEN_FILE_LOCATION.")
		}
		return nil
	}
	if options.KerberosClient != nil {
		if options.KerberosServicePrincipleName == "" {
			return badSetting("HDFS is set to use Kerberos, and dfs.namenode.kerberos.principal is not set", "Use the cluster's own hdfs-site.xml.")
		}
		if options.KerberosClient, err = kerberosClient(); err != nil {
			return denied("", fmt.Sprintf("HDFS is set to use Kerberos, and there is no ticket to use: %v", err),
				"Run kinit with KRB5CCNAME=FILE:PATH, and keep that set for streamd. KRB5_CONFIG names krb5.conf.")
		}
		return nil
	}
	if options.User = os.Getenv("HADOOP_USER_NAME"); options.User == "" {
		account, err := user.Current()
		if err != nil {
			return badSetting("this process has no user name to give to HDFS", "Set HADOOP_USER_NAME.")
		}
		options.User = account.Username
	}
	return nil
}

func kerberosClient() (_ *kerberos.Client, err error) {
	// The library indexes past the end of a cache that is cut short.
	defer func() {
		if recover() != nil {
			err = fmt.Errorf("the ticket cache is damaged")
		}
	}()
	path := cmp.Or(os.Getenv("KRB5CCNAME"), fmt.Sprintf("/tmp/krb5cc_%d", os.Getuid()))
	cache, err := tickets.LoadCCache(strings.TrimPrefix(path, "FILE:"))
	if err != nil {
		return nil, err
	}
	settings, err := config.Load(cmp.Or(os.Getenv("KRB5_CONFIG"), "/etc/krb5.conf"))
	if settings == nil { // It comes with an error for directives that the library passes over.
		return nil, err
	}
	return kerberos.NewFromCCache(cache, settings)
}
