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
  # Ray tries the zones in this order, so traffic crosses zones only when the first has no machine to give.
  availability_zone: us-west-2a,us-west-2b,us-west-2c
  cache_stopped_nodes: false
  # No security group is named, so Ray makes one that admits SSH and the cluster's own nodes, and nothing else.

auth:
  ssh_user: ubuntu

# Keep all types on one kind of CPU (these are all Sapphire Rapids): another may round differently, and give other bytes.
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
  # Each type has a spot market of its own. None may make up the whole fleet, which could then vanish at once.
  spot-m7i-2xlarge: &spot
    min_workers: 0
    max_workers: 10
    resources: {CPU: 8}
    labels: {ray.io/market-type: spot}
    node_config: &spot-machine
      InstanceType: m7i.2xlarge
      ImageId: *ubuntu
      BlockDeviceMappings: *disk
      InstanceMarketOptions: {MarketType: spot}
      IamInstanceProfile: {Name: phralign-worker}
  spot-r7i-2xlarge:
    <<: *spot
    node_config: {<<: *spot-machine, InstanceType: r7i.2xlarge}
  spot-c7i-4xlarge:
    <<: *spot
    resources: {CPU: 16}
    node_config: {<<: *spot-machine, InstanceType: c7i.4xlarge}

file_mounts:
  ~/phralign: .
rsync_exclude: [.git, .venv, out]

# Ray adds `setup_commands` to the workers' list in `ray up` and again on the head, so they would run twice.
setup_commands: []
head_setup_commands: &setup
  # A new machine is still being configured, and its own updates hold locks that `apt-get update` does not wait for.
  - cloud-init status --wait || true
  - timeout 600 sh -c 'until sudo apt-get update && sudo apt-get install -y python3-venv; do sleep 5; done'
  - python3 -m venv ~/venv
  - cd ~/phralign && ~/venv/bin/pip install -c constraints.txt '.[s3]' boto3
  - grep -q venv/bin/activate ~/.bashrc || echo 'source ~/venv/bin/activate' >> ~/.bashrc
worker_setup_commands: *setup

# The dashboard, which takes jobs, listens on the head's loopback only. `ray dashboard` reaches it through SSH.
head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
