# A Ray cluster on AWS for phralign: an on-demand head, and spot workers that come and go with the backlog.
# Run `ray up cluster.yaml` from this folder. docs/cluster.md says what to prepare first.
cluster_name: phralign
max_workers: 20
idle_timeout_minutes: 5

# `ray up` makes a token in ~/.ray/auth_token and copies it to every node.
auth_mode: token

provider:
  type: aws
  region: us-west-2
  availability_zone: us-west-2a
  cache_stopped_nodes: false
  # No security group is named, so Ray makes one that admits SSH and the cluster's own nodes, and nothing else.

auth:
  ssh_user: ubuntu

# Keep all types in one CPU family: another family may round differently, and give other bytes.
head_node_type: head
available_node_types:
  head:
    # It runs no worker. Its cores and memory are for the driver, the queue, the aggregators and the shards.
    resources: {CPU: 0}
    labels: {ray.io/market-type: on-demand}
    node_config:
      InstanceType: m7i.4xlarge
      ImageId: &ubuntu resolve:ssm:/aws/service/canonical/ubuntu/server/24.04/stable/current/amd64/hvm/ebs-gp3/ami-id
      BlockDeviceMappings: &disk
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 100, VolumeType: gp3}}
      IamInstanceProfile: {Name: phralign-head}
  spot:
    min_workers: 0
    max_workers: 20
    resources: {CPU: 8}
    labels: {ray.io/market-type: spot}
    node_config:
      InstanceType: m7i.2xlarge
      ImageId: *ubuntu
      BlockDeviceMappings: *disk
      InstanceMarketOptions: {MarketType: spot}
      IamInstanceProfile: {Name: phralign-worker}

file_mounts:
  ~/phralign: .
rsync_exclude: [.git, .venv, out]

setup_commands:
  - sudo apt-get -o DPkg::Lock::Timeout=300 update && sudo apt-get -o DPkg::Lock::Timeout=300 install -y python3-venv
  - python3 -m venv ~/venv
  - cd ~/phralign && ~/venv/bin/pip install -c constraints.txt '.[s3]' boto3
  - grep -q venv/bin/activate ~/.bashrc || echo 'source ~/venv/bin/activate' >> ~/.bashrc

# The dashboard, which takes jobs, listens on the head's loopback only. `ray dashboard` reaches it through SSH.
head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
